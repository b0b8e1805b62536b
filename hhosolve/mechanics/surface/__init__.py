"""The rubber's surface as terms see it: points on faces, the watertight surface, and ties."""
