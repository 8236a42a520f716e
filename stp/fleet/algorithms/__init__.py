"""The kernel's searches and its labelling, behind the fleet's names."""
