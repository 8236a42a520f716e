"""What happens to a fleet during the day: delays, breakdowns, diversions, repositioning and changes of shift."""
