"""Automatic train protection: odometry, supervision and brake commands."""
