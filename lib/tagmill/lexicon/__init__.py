"""What is known of words beyond the labels: lists, clusters and vectors."""
