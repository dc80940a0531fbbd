//! Line charts as inline SVG, so that a report is one file and needs no script.

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 280.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 130.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 44.0;
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Logarithmic,
}

pub struct Chart {
    pub title: &'static str,
    pub x: (&'static str, Scale),
    pub y: (&'static str, Scale),
    pub series: Vec<Series>,
}

/// Round values that enclose the data, evenly spaced on their scale.
struct Axis {
    scale: Scale,
    ticks: Vec<f64>,
}

impl Axis {
    fn enclosing(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values.fold((f64::MAX, 1e-3_f64), |(l, h), v| (l.min(v), h.max(v)));
        let ticks = if scale == Scale::Logarithmic {
            let first = low.clamp(1e-3, high).log10().floor() as i32;
            (first..=(high.log10().ceil() as i32).max(first + 1)).map(|n| 10_f64.powi(n)).collect()
        } else {
            let unit = 10_f64.powf((high / 6.0).log10().floor());
            let steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * unit);
            let step = steps.into_iter().find(|step| high / step <= 6.0).unwrap_or(10.0 * unit);
            (0..=(high / step).ceil() as u32).map(|n| f64::from(n) * step).collect()
        };
        Self { scale, ticks }
    }

    /// Where a value lies between the positions of the first and the last tick.
    fn place(&self, value: f64, from: f64, to: f64) -> f64 {
        let scaled = |v: f64| if self.scale == Scale::Logarithmic { v.log10() } else { v };
        let (low, high) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        from + (to - from) * (scaled(value.max(low)) - scaled(low)) / (scaled(high) - scaled(low))
    }
}

impl Chart {
    /// A heading and the chart, or nothing if there is no point.
    pub fn html(&self) -> String {
        let points = || self.series.iter().flat_map(|series| &series.points);
        if points().next().is_none() {
            return String::new();
        }
        let across = Axis::enclosing(self.x.1, points().map(|point| point.0));
        let up = Axis::enclosing(self.y.1, points().map(|point| point.1));
        let x_of = |value| across.place(value, LEFT, RIGHT);
        let y_of = |value| up.place(value, BOTTOM, TOP);

        let mut shapes = Vec::new();
        for &tick in &across.ticks {
            shapes.push(format!(r#"<path class="grid" d="M{:.1} {TOP}V{BOTTOM}"/>"#, x_of(tick)));
            shapes.push(text(x_of(tick), BOTTOM + 16.0, "middle", &number(tick)));
        }
        for &tick in &up.ticks {
            shapes.push(format!(r#"<path class="grid" d="M{LEFT} {:.1}H{RIGHT}"/>"#, y_of(tick)));
            shapes.push(text(LEFT - 6.0, y_of(tick) + 4.0, "end", &number(tick)));
        }
        shapes.push(text(LEFT.midpoint(RIGHT), HEIGHT - 8.0, "middle", self.x.0));
        let label = text(-TOP.midpoint(BOTTOM), 12.0, "middle", self.y.0);
        shapes.push(format!(r#"<g transform="rotate(-90)">{label}</g>"#));

        for ((row, series), colour) in (0..).zip(&self.series).zip(COLOURS.iter().cycle()) {
            let corners =
                series.points.iter().map(|&(x, y)| format!("{:.1} {:.1}", x_of(x), y_of(y)));
            let line = corners.clone().collect::<Vec<_>>().join(" ");
            let dots: String =
                corners.filter(|_| series.points.len() < 40).map(|at| format!("M{at}h0")).collect();
            let y = TOP + 8.0 + 16.0 * f64::from(row);
            shapes.push(format!(
                r#"<g stroke="{colour}"><polyline points="{line}"/><path class="dots" d="{dots}M{} {y}h8"/></g>"#,
                RIGHT + 14.0
            ));
            shapes.push(text(RIGHT + 30.0, y + 4.0, "start", &series.name));
        }
        let (title, shapes) = (self.title, shapes.join("\n"));
        format!(
            "<h2>{title}</h2>\n<svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{title}\">\n{shapes}\n</svg>\n"
        )
    }
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escaped(words))
}

fn number(value: f64) -> String {
    format!("{value:.4}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_enclose_their_values_with_round_ticks() {
        let ticks = |scale, values: &[f64]| Axis::enclosing(scale, values.iter().copied()).ticks;
        assert_eq!(ticks(Scale::Linear, &[3.0, 870.0]), [0.0, 200.0, 400.0, 600.0, 800.0, 1000.0]);
        assert_eq!(ticks(Scale::Logarithmic, &[3.0, 870.0]), [1.0, 10.0, 100.0, 1000.0]);
        for scale in [Scale::Linear, Scale::Logarithmic] {
            assert!(Axis::enclosing(scale, [0.0].into_iter()).place(0.0, 0.0, 1.0).is_finite());
        }
    }
}
