from energyhub.cli import main

main()
