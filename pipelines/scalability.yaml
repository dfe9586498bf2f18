# Time and design for van der Ploeg's twelve sizes of sample (appendix B), and the design's spread over seeds.
experiment: scalability
case: ploeg2024

settings:                     # [weeks per season, scenarios]
  [[1, 1], [1, 5], [1, 8], [1, 10], [1, 12], [1, 15], [1, 20], [2, 1], [2, 5], [2, 10], [2, 15], [2, 20]]
seeds: 3
