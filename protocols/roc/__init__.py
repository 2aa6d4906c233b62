"""Fisher ROC and FloBoss flow computers, in the classic ROC protocol."""
