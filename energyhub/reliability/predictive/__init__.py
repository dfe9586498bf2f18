"""The predictive controller: it trades on known prices, and keeps a reserve that follows the risk ahead."""
