"""The plant: a model of the railway's physics. It knows nothing of the firmware."""
