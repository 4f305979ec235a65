"""The algorithm as a graph of primitives, between the blocks that build it and the back ends that read it."""
