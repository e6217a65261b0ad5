"""Feature frames in, scores of HMM states out."""
