"""Vectors and quaternions as tuples, for use in kernels.

Quaternions are Hamilton's, scalar first, and turn body axes into earth axes.
"""

from hal.kernel import Floats, atan2, clamp, cos, maximum, select, sin, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = tuple[float, float, float]
    Quaternion = tuple[float, float, float, float]
else:
    Vector = Quaternion = tuple

GRAVITY = 9.81  # m/s^2
AIR_DENSITY = 1.225  # kg/m^3
TINY = 1e-9  # keeps divisors off zero
ZERO = (0.0, 0.0, 0.0)


def vector(source: Floats, start: int) -> Vector:
    return (source[start], source[start + 1], source[start + 2])


def quaternion(source: Floats, start: int) -> Quaternion:
    return (source[start], source[start + 1], source[start + 2], source[start + 3])


def add(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def subtract(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vector, factor: float) -> Vector:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def times(a: Vector, b: Vector) -> Vector:
    """Element by element."""
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def length(a: Vector) -> float:
    return sqrt(dot(a, a))


def unit(a: Vector) -> Vector:
    return scale(a, 1.0 / maximum(length(a), TINY))


def level(a: Vector) -> Vector:
    """The horizontal part of an earth vector."""
    return (a[0], a[1], 0.0)


def right_of(a: Vector) -> Vector:
    """A horizontal vector turned a quarter turn clockwise, seen from above."""
    return (-a[1], a[0], 0.0)


def turned(a: Vector, angle: float) -> Vector:
    """A horizontal vector turned clockwise, seen from above."""
    return add(scale(level(a), cos(angle)), scale(right_of(a), sin(angle)))


def distance(a: Vector, b: Vector) -> float:
    """Across the ground."""
    north, east = a[0] - b[0], a[1] - b[1]
    return sqrt(north * north + east * east)


def turn_between(a: Vector, b: Vector) -> float:
    """The angle from one horizontal direction to another, clockwise seen from above."""
    return atan2(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1])


def finite(x: float) -> float:
    """Zero in place of NaN or a runaway value, which would otherwise stay in a filter for good."""
    return select(abs(x) < 1e6, x, 0.0)


def limit(x: float, bound: float) -> float:
    return clamp(x, -bound, bound)


def shorten(a: Vector, bound: float) -> Vector:
    """The vector, cut down to a length of at most `bound`."""
    return scale(a, bound / maximum(length(a), bound + TINY))


def blend(start: float, end: float, fraction: float) -> float:
    return start + (end - start) * fraction


def blend_vectors(start: Vector, end: Vector, fraction: float) -> Vector:
    return add(start, scale(subtract(end, start), fraction))


def either(condition: bool, if_true: Vector, if_false: Vector) -> Vector:
    """`select`, for vectors."""
    north, east, down = [select(condition, if_true[n], if_false[n]) for n in range(3)]
    return (north, east, down)


def ramp(x: float, start: float, end: float) -> float:
    """0 at `start`, 1 at `end`, and level beyond them."""
    return clamp((x - start) / (end - start), 0.0, 1.0)


def lowpass_gain(bandwidth_rad_s: float, period_s: float) -> float:
    """How far a first-order filter moves towards its input in one step."""
    step = bandwidth_rad_s * period_s
    return 1.0 - 1.0 / (1.0 + step + 0.5 * step * step)


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def conjugate(q: Quaternion) -> Quaternion:
    return (q[0], -q[1], -q[2], -q[3])


def normalise(q: Quaternion) -> Quaternion:
    w, x, y, z = q
    factor = 1.0 / maximum(sqrt(w * w + x * x + y * y + z * z), TINY)
    return (w * factor, x * factor, y * factor, z * factor)


def body_axes(q: Quaternion) -> tuple[Vector, Vector, Vector]:
    """Where the nose, the right wing and the belly point, in earth axes."""
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        (2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


def to_earth(q: Quaternion, body: Vector) -> Vector:
    w, x, y, z = q
    a, b, c = body
    tx, ty, tz = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return (
        a + w * tx + y * tz - z * ty,
        b + w * ty + z * tx - x * tz,
        c + w * tz + x * ty - y * tx,
    )


def to_body(q: Quaternion, earth: Vector) -> Vector:
    return to_earth(conjugate(q), earth)


def from_rotation_vector(rotation: Vector) -> Quaternion:
    angle = maximum(length(rotation), TINY)
    factor = sin(0.5 * angle) / angle
    return (cos(0.5 * angle), rotation[0] * factor, rotation[1] * factor, rotation[2] * factor)


def rotation_vector(q: Quaternion) -> Vector:
    """Axis times angle, the short way round."""
    axis = (q[1], q[2], q[3])
    sine = maximum(length(axis), TINY)
    return scale(axis, select(q[0] < 0.0, -2.0, 2.0) * atan2(sine, abs(q[0])) / sine)
