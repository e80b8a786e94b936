"""Joint angles from motion capture: tables of marker positions, and BVH skeletons."""
