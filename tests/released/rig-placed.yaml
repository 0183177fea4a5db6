%YAML:1.0
---
slpattern_version: 2
lensmodel: upgrade slpattern to read a placed rig
image_width: 1280
image_height: 960
camera_matrix: !!opencv-matrix
  rows: 3
  cols: 3
  dt: d
  data: [ 1599.9920907111148, 0.0, 647.6707717613135,
          0.0, 1603.1938019001527, 474.21702809393594,
          0.0, 0.0, 1.0 ]
distortion_coefficients: !!opencv-matrix
  rows: 1
  cols: 5
  dt: d
  data: [ -0.12005635612439636, 0.06069613978882821, 0.000595473955305338, -0.0004016316389702188, -0.0020173406839491806 ]
distortion_model: pinhole
projector_width: 1280
projector_height: 720
projector_matrix: !!opencv-matrix
  rows: 3
  cols: 3
  dt: d
  data: [ 1792.0203053912064, 0.0, 636.1209058821644,
          0.0, 1795.6008093331411, 647.9960730860258,
          0.0, 0.0, 1.0 ]
projector_distortion: !!opencv-matrix
  rows: 1
  cols: 5
  dt: d
  data: [ 0.030008065965035365, -0.020700956153895576, 0.0002948047410206749, 0.00019157981275135023, 0.0028245131248679175 ]
projector_model: pinhole
R: !!opencv-matrix
  rows: 3
  cols: 3
  dt: d
  data: [ 0.9800421385263067, -0.015599570400924597, 0.1981768405139463,
          0.04647567512520892, 0.9872683291959193, -0.15212250914428685,
          -0.1932806724285684, 0.15829687163682105, 0.9682895652105088 ]
T: !!opencv-matrix
  rows: 3
  cols: 1
  dt: d
  data: [ -196.00832681857327,
          -9.297720940692043,
          38.664982070213675 ]
room_from_camera: !!opencv-matrix
  rows: 4
  cols: 4
  dt: d
  data: [ 0.9848077530122081, 0.1227878039689728, -0.12278780396897279, 40.0,
          0.17364817766693033, -0.6963642403200188, 0.6963642403200186, -850.0,
          0.0, -0.7071067811865474, -0.7071067811865476, 1200.0,
          0.0, 0.0, 0.0, 1.0 ]
