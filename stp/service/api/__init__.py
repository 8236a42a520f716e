"""This is the service's HTTP interface. JSON comes in through `parsing`, and goes out through `presenting`."""
