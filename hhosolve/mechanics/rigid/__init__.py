"""The terms of rigid bodies, and of the rigid motions of bodies that no support holds."""
