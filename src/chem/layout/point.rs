//! Points of the plane, which multiply as complex numbers: by a unit point, that is a rotation.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub x: f32,
    pub y: f32,
}

impl Point {
    /// The unit point at `angle`, in radians.
    pub fn towards(angle: f32) -> Self {
        Self { x: angle.cos(), y: angle.sin() }
    }

    pub fn angle(self) -> f32 {
        self.y.atan2(self.x)
    }

    pub fn length_squared(self) -> f32 {
        self.x * self.x + self.y * self.y
    }

    pub fn length(self) -> f32 {
        self.length_squared().sqrt()
    }

    /// The same direction at length 1. The origin, which has none, gets that of the x axis.
    pub fn unit(self) -> Self {
        let length = self.length();
        if length > 1e-6 { self * length.recip() } else { Self { x: 1.0, y: 0.0 } }
    }

    /// Positive if `other` points to the left of this.
    pub fn cross(self, other: Self) -> f32 {
        self.x * other.y - self.y * other.x
    }

    pub fn conjugate(self) -> Self {
        Self { y: -self.y, ..self }
    }

    /// The reflection in the line through the origin and the unit point `axis`.
    pub fn mirrored(self, axis: Self) -> Self {
        self.conjugate() * axis * axis
    }

    /// How much an atom here would be in the way of those at `others`.
    pub fn crowding(self, others: impl Iterator<Item = Self>) -> f32 {
        others.map(|other| ((other - self).length_squared() + 0.05).recip()).sum()
    }

    /// The penalty for two atoms this far apart, if they are not bonded.
    pub fn clash(self) -> f32 {
        (1.0 - self.length_squared()).max(0.0).powi(2)
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f32> for Point {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

impl Mul for Point {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { x: self.x * other.x - self.y * other.y, y: self.x * other.y + self.y * other.x }
    }
}

/// A ring above this size is a macrocycle, which gives way to the rings set in it.
pub(super) const LARGEST_RIGID_RING: usize = 8;

/// The corners of a regular polygon with sides of length 1, one of them upright.
pub(super) fn polygon(sides: usize) -> impl Iterator<Item = Point> {
    let half = std::f32::consts::PI / sides as f32;
    (0..sides)
        .map(move |corner| Point::towards((2 * corner + 1) as f32 * half) * (0.5 / half.sin()))
}
