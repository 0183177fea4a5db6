"""Images and video in; specs, calibrations and clouds in and out."""
