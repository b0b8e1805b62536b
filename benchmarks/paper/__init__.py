"""The studies of Abbas, Ern and Pignet, set beside their values in docs/paper.md."""
