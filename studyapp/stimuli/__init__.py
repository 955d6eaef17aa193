"""Building a study's stimuli: clips → lossless reference → bitrate ladder → quality-varying videos."""
