//! The page, and the marks that go on it. Lengths are pixels, and y grows downwards.

pub(crate) type Point = [f64; 2];

/// The left edge, the top and the width of the area that pictures are drawn in.
pub(crate) const LEFT: f64 = 100.0;
pub(crate) const TOP: f64 = 90.0;
pub(crate) const WIDTH: f64 = 660.0;
/// The names of the two sides, and their colours, which colour-blind readers can tell apart too.
pub(crate) const SIDES: [(&str, &str); 2] = [("source", "#0072b2"), ("target", "#d55e00")];

const PAGE_WIDTH: f64 = 820.0;
const MARGIN: f64 = 24.0;
const LINE_HEIGHT: f64 = 18.0;

/// A rectangle on the page.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) corner: Point,
    pub(crate) size: [f64; 2],
}

impl Frame {
    /// The point at these fractions of the width and the height.
    pub(crate) fn at(self, fractions: [f64; 2]) -> Point {
        [0, 1].map(|k| self.corner[k] + fractions[k] * self.size[k])
    }

    /// The left and the right one of two frames that share the width.
    pub(crate) fn pair(height: f64) -> [Self; 2] {
        const HALF: f64 = 300.0;
        [LEFT, LEFT + WIDTH - HALF].map(|x| Self { corner: [x, TOP], size: [HALF, height] })
    }
}

/// A page with a title above and notes below. Its text is the program's own, and needs no escaping.
pub(crate) struct Svg {
    title: String,
    body: String,
    notes: Vec<String>,
    bottom: f64,
}

impl Svg {
    pub(crate) fn new(title: &str, subtitle: &str) -> Self {
        let mut svg =
            Self { title: title.to_owned(), body: String::new(), notes: Vec::new(), bottom: TOP };
        svg.text([MARGIN, 32.0], r#"font-size="18" font-weight="bold""#, title);
        svg.text([MARGIN, 54.0], r##"fill="#555""##, subtitle);
        svg
    }

    /// The baseline of a new row of the legend, below all else.
    pub(crate) fn next_row(&self) -> f64 {
        self.bottom + 32.0
    }

    /// Adds a line to the notes at the foot of the page.
    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Gives the marks that `draw` makes a name, and `attributes` in common.
    pub(crate) fn group(&mut self, id: &str, attributes: &str, draw: impl FnOnce(&mut Self)) {
        self.body += &format!("<g id=\"{id}\" {attributes}>\n");
        draw(self);
        self.body += "</g>\n";
    }

    pub(crate) fn text(&mut self, [x, y]: Point, attributes: &str, text: &str) {
        self.add(y, format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{text}</text>"#));
    }

    pub(crate) fn label(&mut self, centre: Point, text: &str) {
        self.text(centre, r#"text-anchor="middle""#, text);
    }

    pub(crate) fn line(&mut self, [x1, y1]: Point, [x2, y2]: Point, attributes: &str) {
        let ends = format!(r#"x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}""#);
        self.add(y1.max(y2), format!("<line {ends} {attributes}/>"));
    }

    pub(crate) fn circle(&mut self, [x, y]: Point, radius: f64, attributes: &str) {
        self.add(y, format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.2}" {attributes}/>"#));
    }

    pub(crate) fn rectangle(&mut self, frame: Frame, attributes: &str) {
        let Frame { corner: [x, y], size: [width, height] } = frame;
        let place = format!(r#"x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}""#);
        self.add(y + height, format!("<rect {place} {attributes}/>"));
    }

    pub(crate) fn outline(&mut self, frame: Frame) {
        self.rectangle(frame, r##"fill="none" stroke="#999""##);
    }

    fn add(&mut self, bottom: f64, element: String) {
        self.bottom = self.bottom.max(bottom);
        self.body += &element;
        self.body.push('\n');
    }

    pub(crate) fn finish(mut self) -> String {
        self.bottom += LINE_HEIGHT / 2.0;
        for note in std::mem::take(&mut self.notes) {
            self.text([MARGIN, self.bottom + LINE_HEIGHT], r##"fill="#555""##, &note);
        }
        let (height, Self { title, body, .. }) = ((self.bottom + MARGIN).ceil(), self);
        format!(
            r##"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" width="{PAGE_WIDTH}" height="{height}" viewBox="0 0 {PAGE_WIDTH} {height}" font-family="sans-serif" font-size="12">
<title>{title}</title>
<defs><marker id="head" viewBox="0 0 4 4" refX="3" refY="2" markerWidth="4" markerHeight="4" orient="auto"><path d="M0 0L4 2L0 4z"/></marker></defs>
<rect width="100%" height="100%" fill="white"/>
{body}</svg>
"##
        )
    }
}

/// `value` to so many significant digits, less the trailing zeros.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().ok().filter(|r: &f64| r.is_finite());
    let rounded = rounded.unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A share as a percentage, rounded down so that only the whole is 100%.
pub(crate) fn percent(share: f64) -> String {
    let percent = 100.0 * share;
    number(if percent < 1.0 { percent } else { (percent * 10.0 + 1e-9).floor() / 10.0 }, 3) + "%"
}
