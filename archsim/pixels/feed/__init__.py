"""Joins clips to a design. The conversions are part of the graph, so they are fused with its arithmetic."""

from archsim.pixels.feed.design import Feed, Picture, Planes

__all__ = ["Feed", "Picture", "Planes"]
