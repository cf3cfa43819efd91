"""The axle counter: detection points and their evaluator."""
