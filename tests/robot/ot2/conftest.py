from tests.robot.ot2.bench import quick, robot, waits

__all__ = ["quick", "robot", "waits"]
