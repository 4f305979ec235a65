# S. M. Jang, Y. C. Kim, S. H. Hong, "Deinterlacing Method Based on Edge Direction Refinement Using Weighted Median
# Filter", 2009.
schema: 1
description: Intra-field deinterlacers, from line doubling to refined edge directions
params:
  method: {choices: [refined, double, average, ela, e-ela, median, ela7], description: how a missing pixel is made}
  limit:  {choices: [none, vertical], description: whether it is then clamped between the pixels above and below}
video: 480i59.94
target: xc7a100t
clocks: {core: 54 MHz}

blocks:
  camera: {type: video_in, format: ycbcr422, range: limited}
  planes: {type: split, in: camera}

  rows:      {type: field_rows, in: planes.luma}
  above:     {type: line_buffer, in: rows.above, size: "1x7 if $method in [refined, ela7] else 1x3",
              when: "$method not in [double, average]"}
  below:     {type: line_buffer, in: rows.below, size: "1x7 if $method in [refined, ela7] else 1x3",
              when: "$method not in [double, average]"}
  direction: {type: edge_direction, above: above, below: below, guided: $method == e-ela,
              when: "$method in [refined, ela, e-ela, ela7]"}
  map_lines: {type: line_buffer, in: direction, size: 3x3, when: $method == refined}
  refined:   {type: refine_direction, window: map_lines, when: $method == refined, else: direction}
  missing:
    - {when: $method == average, type: blend, a: rows.above, b: rows.below, weight: 0.5}
    - {when: $method == median,  type: directional_median, above: above, below: below}
    - {when: $method != double,  type: along_direction, above: above, below: below, direction: refined}
    - {else: rows.above}
  limited:   {type: clamp, in: missing, a: rows.above, b: rows.below, when: $limit == vertical, else: missing}

  chroma_rows:    {type: field_rows, in: planes.chroma}
  chroma_missing: {type: blend, a: chroma_rows.above, b: chroma_rows.below, weight: 0.5}

  missing_row: {type: merge, luma: limited, chroma: chroma_missing}
  frame:       {type: weave, field: camera, missing: missing_row}
  display:     {type: video_out, in: frame, video: {interlaced: false}}
