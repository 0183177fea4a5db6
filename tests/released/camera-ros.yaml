image_width: 1280
image_height: 960
camera_name: camera
camera_matrix:
  rows: 3
  cols: 3
  data: [ 1599.9920907111148, 0.0, 647.6707717613135,
          0.0, 1603.1938019001527, 474.21702809393594,
          0.0, 0.0, 1.0 ]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [ -0.12005635612439636, 0.06069613978882821, 0.000595473955305338, -0.0004016316389702188, -0.0020173406839491806 ]
rectification_matrix:
  rows: 3
  cols: 3
  data: [ 1.0, 0.0, 0.0,
          0.0, 1.0, 0.0,
          0.0, 0.0, 1.0 ]
projection_matrix:
  rows: 3
  cols: 4
  data: [ 1599.9920907111148, 0.0, 647.6707717613135, 0.0,
          0.0, 1603.1938019001527, 474.21702809393594, 0.0,
          0.0, 0.0, 1.0, 0.0 ]
