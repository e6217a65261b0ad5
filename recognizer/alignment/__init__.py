"""Phone segmentation."""
