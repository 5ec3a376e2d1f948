//! The geographic functions. They use the same approximations as ODK Collect, so that the results agree.

use crate::field::{Position, Scalar};

const EARTH_RADIUS_METRES: f64 = 6_378_100.0;

/// `None` if a point cannot be read.
pub(super) fn points<'a>(values: impl IntoIterator<Item = &'a Scalar>) -> Option<Vec<Position>> {
    let mut points = Vec::new();
    for value in values {
        points.extend(Position::all_in(&value.text())?);
    }
    Some(points)
}

/// The length of a line in metres, by the spherical law of cosines.
pub(super) fn distance(points: &[Position]) -> f64 {
    let length = |edge: &[Position]| {
        let from = edge[0].latitude.to_radians();
        let to = edge[1].latitude.to_radians();
        let across = (edge[0].longitude - edge[1].longitude).to_radians();
        let cosine = from.sin() * to.sin() + from.cos() * to.cos() * across.cos();
        cosine.clamp(-1.0, 1.0).acos() * EARTH_RADIUS_METRES
    };
    points.windows(2).map(length).sum()
}

/// In square metres, on a sinusoidal projection around the first point.
pub(super) fn area(points: &[Position]) -> f64 {
    let Some(origin) = points.first() else {
        return 0.0;
    };
    let project = |point: &Position| {
        let east =
            (point.longitude - origin.longitude).to_radians() * point.latitude.to_radians().cos();
        let north = (point.latitude - origin.latitude).to_radians();
        [east, north]
    };
    let twice_triangle = |edge: &[Position]| cross(project(&edge[0]), project(&edge[1]));
    let twice_area: f64 = points.windows(2).map(twice_triangle).sum();
    twice_area.abs() / 2.0 * EARTH_RADIUS_METRES.powi(2)
}

fn cross([ax, ay]: [f64; 2], [bx, by]: [f64; 2]) -> f64 {
    ax * by - ay * bx
}

/// Counts the edges that are due east of the point.
pub(super) fn is_inside(point: Position, shape: &[Position]) -> bool {
    let is_east = |edge: &&[Position]| {
        let [a, b] = [edge[0], edge[1]];
        let spans_latitude = (a.latitude > point.latitude) != (b.latitude > point.latitude);
        let share = (point.latitude - b.latitude) / (a.latitude - b.latitude);
        spans_latitude && point.longitude < b.longitude + share * (a.longitude - b.longitude)
    };
    shape.windows(2).filter(is_east).count() % 2 == 1
}

/// Whether a line crosses or touches itself, other than where it closes.
pub(super) fn crosses_itself(points: &[Position]) -> bool {
    let mut points = points.to_vec();
    points.dedup();
    let is_closed = points.first() == points.last();
    let edges: Vec<_> = points.windows(2).collect();
    for (n, edge) in edges.iter().enumerate() {
        let end = if n == 0 && is_closed {
            edges.len() - 1
        } else {
            edges.len()
        };
        let others = edges.get(n + 2..end).unwrap_or_default();
        if others.iter().any(|other| edges_meet(edge, other)) {
            return true;
        }
    }
    false
}

fn edges_meet(a: &[Position], b: &[Position]) -> bool {
    let towards =
        |from: Position, to: Position| [to.longitude - from.longitude, to.latitude - from.latitude];
    let side = |edge: &[Position], point| cross(towards(edge[0], edge[1]), towards(edge[0], point));
    let straddles = |edge, other: &[Position]| side(edge, other[0]) * side(edge, other[1]) <= 0.0;
    let overlap_in = |axis: fn(&Position) -> f64| {
        let low = |edge: &[Position]| axis(&edge[0]).min(axis(&edge[1]));
        let high = |edge: &[Position]| axis(&edge[0]).max(axis(&edge[1]));
        low(a) <= high(b) && low(b) <= high(a)
    };
    straddles(a, b)
        && straddles(b, a)
        && overlap_in(|point| point.latitude)
        && overlap_in(|point| point.longitude)
}
