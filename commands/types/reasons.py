"""Every reason for a refusal, a pause or a stop, with its wording."""

from dataclasses import dataclass
from enum import Enum


class Cause(Enum):
    """Call one to make a Reason, as in `Cause.OBSTACLE_AHEAD(metres=0.4)`."""

    # People
    DISARMED = "disarmed"
    EMERGENCY_STOP = "emergency stop"
    HELPER_STEERING = "a helper is steering"
    # The EEG. The signal's checks and the gates, a researcher's own among them, bring their own words.
    WAITING_FOR_EEG = "waiting for EEG"
    NO_EEG = "no EEG is arriving"
    STREAM = "{problem}"
    SIGNAL = "{trouble}"
    LASTING_BAD_SIGNAL = "bad EEG for {seconds:g} s: {trouble}"
    GATE = "{objection}"
    FADED = "the response has faded"
    NOT_LISTENING = "control is {state}"
    LONG_GAZE = "the signal has lasted {seconds:g} s and may be interference; look away for {rest:g} s"
    ALLOWANCE_USED = "that is as far as one command goes; look away, then back"
    GAZE_SPENT = "{before}look away, then back, to try again"
    # The computer
    SUSPENDED = "hbci stalled for {seconds:.1f} s, because the computer was asleep or overloaded"
    CONTROLLER_STALLED = "the controller has stalled"
    PROPOSAL_EXPIRED = "the planner has not answered in time"
    # The device
    DEVICE = "{error}"
    DEVICE_SILENT = "the device has stopped answering"
    NOT_MOVING = (
        "the vehicle did not move as it was told; it may be stuck, or its orders or its odometry may be failing"
    )
    ORDERS_LOST = "the vehicle did not move as it was told: {why}"
    PUSHED = "the vehicle is moving with no order; it may be being pushed, or rolling"
    MOVED_UNASKED = "the vehicle moved faster than told, or another way; check its odometry and the lidar's mounting"
    ONE_SPEED = "this chair cannot slow down; choose Full speed in the menu"
    ONE_SWITCH = "this chair cannot turn while it drives"
    NO_ROOM_AT_SPEED = "this chair cannot slow down, and full speed is not safe so near an obstacle or unseen floor"
    # The page
    SERVER_STALLED = "the page's server has stalled"
    PAGE_CLOSED = "the page was closed"
    PAGE_HIDDEN = "the page is hidden"
    HELPER_PAGE_GONE = "the helper's page was hidden or closed, so control is back with the rider's"
    PAGE_DROPPED = "a page was dropped for breaking the rules"
    FLICKER_STOPPED = "the flicker was stopped"
    NO_FLICKER = "the targets are not flickering; open the page and start the flicker, or give --stimulus leds"
    TARGETS_SMALL = "the targets are too small to use; raise the Size slider or enlarge the window"
    TARGETS_COVERED = "the targets are covered or out of view"
    PICTURE_FROZEN = "the picture is frozen{why}"
    NO_PICTURE = "there is no picture from the camera{why}"
    # Range sensors
    RANGE_STALE = "no fresh range reading"
    RANGE_SILENT = "no fresh range reading for {seconds:g} s; check the range sensor"
    BAD_SCAN = "{doubt}"
    TOO_CLOSE = "something at {degrees:.0f}° is too close for the lidar to measure"
    NO_READING_AHEAD = "the lidar has no reading straight ahead; check it, and --scan-front"
    GAP_IN_SCAN = "the lidar has no reading over {degrees:.0f}° of the path"
    BLIND = "the lidar cannot see {where}"
    UNSEEN_FLOOR = "the lidar cannot see where the vehicle would go"
    STALE_FLOOR = "the lidar has not seen the floor behind for a minute"
    OBSTACLE_AHEAD = "obstacle {metres:.2f} m ahead"
    OBSTACLE = "an obstacle is in the way"
    MOVING_OBSTACLE = "something is moving close by"
    # The planner
    NO_WAY_AHEAD = "there is no way ahead"
    NO_ROOM_TO_TURN = "there is no room to turn {side}"
    OPENING_TAKEN = "the opening on the {side} has been taken"
    # Journeys
    POSITION_UNKNOWN = "hbci is not sure where the chair is; drive it a little along a taught route"
    OFF_TAUGHT_WAY = "the chair is too far from any taught route"
    NO_TAUGHT_WAY = "no taught route leads there from here"
    WAY_BLOCKED = "waiting for the way to clear"
    CANNOT_TURN = "the chair has not seen enough floor to turn; a helper can jog it clear"
    CANNOT_PARK = "the chair is nearly there, but has no room to park"
    WAY_SHUT = "the way is shut"
    RIDER_STOPPED = "you looked at a target"
    STILL_LOOKING = "the chair sets off only once you look away from the targets"

    def __call__(self, **details: object) -> "Reason":
        return Reason(self, self.value.format(**details))


@dataclass(frozen=True)
class Reason:
    """A cause, and its words with their details filled in. Code goes by the cause, and people read the text."""

    cause: Cause
    text: str

    def __str__(self) -> str:
        return self.text
