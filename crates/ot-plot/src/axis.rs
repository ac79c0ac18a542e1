//! Ranges of coordinates, and their ticks.

use crate::svg::{Frame, Svg, number};

/// A range that runs from the left or the bottom of a frame to the right or the top.
///
/// It is held by its centre and half its length, which stay finite where the length would not.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    centre: f64,
    /// Negative if the values fall along the axis.
    half: f64,
    is_whole: bool,
}

impl Axis {
    /// The shortest range that holds `values` and is long enough to have ticks that differ.
    pub(crate) fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
        let (low, high) = values.into_iter().fold((f64::MAX, f64::MIN), widen);
        let centre = low.midpoint(high);
        let half = (high / 2.0 - low / 2.0).max(centre.abs() * 1e-13).max(1e-300);
        Self { centre, half, is_whole: false }
    }

    /// The cells numbered from 0 to `len` − 1.
    pub(crate) fn of_cells(len: usize) -> Self {
        Self { centre: (len as f64 - 1.0) / 2.0, half: len as f64 / 2.0, is_whole: true }
    }

    pub(crate) fn reversed(self) -> Self {
        Self { half: -self.half, ..self }
    }

    pub(crate) fn half(self) -> f64 {
        self.half
    }

    pub(crate) fn with_half(self, half: f64) -> Self {
        Self { half: half.min(f64::MAX), ..self }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub(crate) fn fraction(self, value: f64) -> f64 {
        0.5 + (value / 2.0 - self.centre / 2.0) / self.half
    }

    /// Labels of round values about `spacing` apart, as a fraction, each with its own fraction.
    fn ticks(self, spacing: f64) -> Vec<(f64, String)> {
        let half = self.half.abs();
        let rough = (half * (2.0 * spacing).min(0.8)).max(if self.is_whole { 1.0 } else { 0.0 });
        let decade = 10_f64.powf(rough.log10().floor());
        let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough);
        let step = (factor.unwrap_or(10.0) * decade).min(1e308);
        let (middle, reach) = (self.centre / step, half / step);
        let multiples = (middle - reach).ceil() as i64..=(middle + reach).floor() as i64;
        let values = multiples.map(|k| k as f64 * step).filter(|value| value.is_finite());
        values.map(|value| (self.fraction(value), number(value, 15))).collect()
    }

    pub(crate) fn draw_below(self, svg: &mut Svg, frame: Frame, name: &str) {
        let longest = self.ticks(0.1).iter().map(|tick| tick.1.len()).max().unwrap_or(0);
        let spacing = (16.0 + 8.0 * longest as f64).max(50.0) / frame.size[0];
        for (fraction, label) in self.ticks(spacing) {
            let [x, y] = frame.at([fraction, 1.0]);
            svg.line([x, y], [x, y + 5.0], TICK);
            svg.label([x, y + 18.0], &label);
        }
        let [x, y] = frame.at([0.5, 1.0]);
        svg.label([x, y + 36.0], name);
    }

    pub(crate) fn draw_beside(self, svg: &mut Svg, frame: Frame, name: &str) {
        for (fraction, label) in self.ticks(50.0 / frame.size[1]) {
            let [x, y] = frame.at([0.0, 1.0 - fraction]);
            // Long labels shrink to fit the margin.
            let size = (110 / label.len()).min(12);
            svg.line([x - 5.0, y], [x, y], TICK);
            svg.text(
                [x - 8.0, y + 4.0],
                &format!(r#"text-anchor="end" font-size="{size}""#),
                &label,
            );
        }
        let [x, y] = frame.at([0.0, 0.5]);
        let turned = format!(r#"text-anchor="middle" transform="rotate(-90 {} {y:.1})""#, x - 76.0);
        svg.text([x - 76.0, y], &turned, name);
    }
}

const TICK: &str = r##"stroke="#999""##;
