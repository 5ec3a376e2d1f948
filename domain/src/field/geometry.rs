//! Points, lines and areas as ODK writes them: `latitude longitude altitude accuracy`, with `;` between points.

use serde_json::{Value, json};

/// In degrees.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
}

impl Position {
    /// `None` if any point cannot be read.
    pub fn all_in(text: &str) -> Option<Vec<Self>> {
        let points = text.split(';').filter(|point| !point.trim().is_empty());
        points.map(Self::parse).collect()
    }

    fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<f64>> = text
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect();
        let [latitude, longitude, ref rest @ ..] = numbers?[..] else {
            return None;
        };
        let is_on_earth = latitude.abs() <= 90.0 && longitude.abs() <= 180.0;
        if !is_on_earth || rest.len() > 2 {
            return None;
        }
        Some(Self {
            latitude,
            longitude,
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Geometry {
    Point(Position),
    Line(Vec<Position>),
    /// Closed, and counterclockwise as RFC 7946 asks.
    Area(Vec<Position>),
}

impl Geometry {
    /// With too few points for its kind, it is the line or the point that they make.
    pub fn parse(text: &str, is_area: bool) -> Option<Self> {
        let mut points = Position::all_in(text)?;
        let first = *points.first()?;
        if points.len() == 1 {
            return Some(Self::Point(first));
        }
        let corners = points.len() - usize::from(points.last() == Some(&first));
        if !is_area || corners < 3 {
            return Some(Self::Line(points));
        }

        points.truncate(corners);
        points.push(first);
        let turn = |edge: &[Position]| {
            (edge[1].longitude - edge[0].longitude) * (edge[1].latitude + edge[0].latitude)
        };
        let is_clockwise = points.windows(2).map(turn).sum::<f64>() > 0.0;
        if is_clockwise {
            points.reverse();
        }
        Some(Self::Area(points))
    }

    pub fn geojson(&self) -> Value {
        let pair = |point: &Position| [point.longitude, point.latitude];
        let pairs = |points: &[Position]| points.iter().map(pair).collect::<Vec<_>>();
        match self {
            Self::Point(point) => json!({"type": "Point", "coordinates": pair(point)}),
            Self::Line(points) => json!({"type": "LineString", "coordinates": pairs(points)}),
            Self::Area(points) => json!({"type": "Polygon", "coordinates": [pairs(points)]}),
        }
    }

    /// Well-known text, which PostGIS and QGIS read.
    pub fn wkt(&self) -> String {
        let pair = |point: &Position| format!("{} {}", point.longitude, point.latitude);
        let pairs = |points: &[Position]| points.iter().map(pair).collect::<Vec<_>>().join(", ");
        match self {
            Self::Point(point) => format!("POINT ({})", pair(point)),
            Self::Line(points) => format!("LINESTRING ({})", pairs(points)),
            Self::Area(points) => format!("POLYGON (({}))", pairs(points)),
        }
    }
}
