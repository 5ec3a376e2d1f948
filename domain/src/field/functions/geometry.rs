//! `distance()` and `area()`, on a sphere. Points are `latitude longitude`, separated by `;`.

use crate::field::Scalar;

const EARTH_RADIUS_METRES: f64 = 6_378_100.0;

/// In radians.
struct Point {
    latitude: f64,
    longitude: f64,
}

/// The length of a trace, in metres. `None` if a point cannot be read.
pub(super) fn distance<'a>(values: impl Iterator<Item = &'a Scalar>) -> Option<f64> {
    let points = parse_points(values)?;
    let angles = points
        .windows(2)
        .map(|edge| central_angle(&edge[0], &edge[1]));
    Some(angles.sum::<f64>() * EARTH_RADIUS_METRES)
}

/// The area within a shape, in square metres. `None` if a point cannot be read.
pub(super) fn area<'a>(values: impl Iterator<Item = &'a Scalar>) -> Option<f64> {
    let points = parse_points(values)?;
    // The last edge returns to the first point.
    let edges = points.iter().zip(points.iter().cycle().skip(1));
    let twice_area: f64 = edges
        .map(|(a, b)| (b.longitude - a.longitude) * (a.latitude.sin() + b.latitude.sin()))
        .sum();
    Some(twice_area.abs() / 2.0 * EARTH_RADIUS_METRES.powi(2))
}

/// The haversine formula.
fn central_angle(a: &Point, b: &Point) -> f64 {
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let north_south = haversine(b.latitude - a.latitude);
    let east_west = a.latitude.cos() * b.latitude.cos() * haversine(b.longitude - a.longitude);
    2.0 * (north_south + east_west).sqrt().asin()
}

fn parse_points<'a>(values: impl Iterator<Item = &'a Scalar>) -> Option<Vec<Point>> {
    let texts: Vec<_> = values.map(Scalar::text).collect();
    texts
        .iter()
        .flat_map(|text| text.split(';'))
        .filter(|text| !text.trim().is_empty())
        .map(parse_point)
        .collect()
}

fn parse_point(text: &str) -> Option<Point> {
    let mut parts = text.split_whitespace();
    let latitude: f64 = parts.next()?.parse().ok()?;
    let longitude: f64 = parts.next()?.parse().ok()?;
    Some(Point {
        latitude: latitude.to_radians(),
        longitude: longitude.to_radians(),
    })
}
