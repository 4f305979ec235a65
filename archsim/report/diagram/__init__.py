"""The review page's block diagram: `sheets` folds sub-graphs, `layout` places boxes, `drawing` gives the shapes."""
