"""The extended Kalman filter, with one covariance for each column and kriging between them. Start at `field`."""
