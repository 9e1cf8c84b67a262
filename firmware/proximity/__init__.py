"""Flight near the ground and near obstacles, by rangefinders and optical flow."""
