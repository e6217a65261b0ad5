"""What is drawn from stored calls: learning, labelling and reports. It has no HTTP."""
