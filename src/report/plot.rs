//! Cactus and scatter plots of solving times, as SVG. The benchmarks draw with this too.

use super::markup::escaped;

const WIDTH: f64 = 560.0;
const HEIGHT: f64 = 380.0;
const LEFT: f64 = 68.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = HEIGHT - 48.0;
/// Okabe and Ito's palette, which readers with colour blindness can tell apart.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// Shorter times are drawn as this.
const SHORTEST: f64 = 1e-4;

/// One engine's seconds for each model; `None` where it gave no answer.
pub struct Series {
    pub name: String,
    pub seconds: Vec<Option<f64>>,
}

/// A logarithmic time axis between two powers of ten.
struct Decades(i32, i32);

impl Decades {
    fn covering<'a>(series: impl IntoIterator<Item = &'a Series>) -> Self {
        let times = series
            .into_iter()
            .flat_map(|series| series.seconds.iter().flatten())
            .map(|seconds| seconds.max(SHORTEST).log10());
        let (least, greatest) =
            times.fold((-2.0_f64, -1.0_f64), |(least, greatest), time| (least.min(time), greatest.max(time)));
        Self(least.floor() as i32, greatest.ceil() as i32)
    }

    /// From 0 to 1. No answer is drawn at the far edge.
    fn share(&self, seconds: Option<f64>) -> f64 {
        seconds.map_or(1.0, |seconds| {
            (seconds.max(SHORTEST).log10() - f64::from(self.0)) / f64::from(self.1 - self.0)
        })
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let label = |power: i32| {
            if power < 0 {
                format!("{} ms", 10_f64.powi(power + 3))
            } else {
                format!("{} s", 10_f64.powi(power))
            }
        };
        (self.0..=self.1).map(|power| (self.share(Some(10_f64.powi(power))), label(power))).collect()
    }
}

fn x(share: f64) -> f64 {
    LEFT + share * (RIGHT - LEFT)
}

fn y(share: f64) -> f64 {
    BOTTOM - share * (BOTTOM - TOP)
}

fn figure([x_title, y_title]: [&str; 2], [x_ticks, y_ticks]: [Vec<(f64, String)>; 2], marks: &str) -> String {
    let columns = x_ticks.iter().map(|(share, label)| {
        let at = x(*share);
        let below = BOTTOM + 16.0;
        format!(r##"<path d="M{at:.1} {TOP}V{BOTTOM}" stroke="#ddd"/><text x="{at:.1}" y="{below}" text-anchor="middle">{label}</text>"##)
    });
    let rows = y_ticks.iter().map(|(share, label)| {
        let at = y(*share);
        let beside = LEFT - 6.0;
        format!(r##"<path d="M{LEFT} {at:.1}H{RIGHT}" stroke="#ddd"/><text x="{beside}" y="{at:.1}" dy="4" text-anchor="end">{label}</text>"##)
    });
    let grid: String = columns.chain(rows).collect();
    let x_title = escaped(x_title);
    let y_title = escaped(y_title);
    let middle = x(0.5);
    let level = y(0.5);
    let low = HEIGHT - 10.0;
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" role="img" aria-label="{y_title} against {x_title}" font-family="sans-serif" font-size="12" fill="#222">
<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>{grid}
<text x="{middle}" y="{low}" text-anchor="middle">{x_title}</text>
<text transform="translate(14 {level}) rotate(-90)" text-anchor="middle">{y_title}</text>
{marks}</svg>
"##
    )
}

/// For each engine, its times in rising order: further right and lower is better.
pub fn cactus(series: &[Series]) -> String {
    let decades = Decades::covering(series);
    let models = series.iter().map(|series| series.seconds.len()).max().unwrap_or(0).max(1);
    let curves = series.iter().zip(COLOURS.iter().cycle()).zip(0..).map(|((one, colour), index)| {
        let mut times: Vec<f64> = one.seconds.iter().flatten().copied().collect();
        times.sort_by(f64::total_cmp);
        let point = |(count, &time): (usize, &f64)| format!("{:.1},{:.1} ", x((count + 1) as f64 / models as f64), y(decades.share(Some(time))));
        let points: String = times.iter().enumerate().map(point).collect();
        let name = escaped(&one.name);
        let answered = times.len();
        let key = x(f64::from(index) / series.len() as f64);
        let dot = times.iter().enumerate().next_back().map(point).unwrap_or_default();
        format!(
            r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>{end}
<rect x="{key:.1}" y="13" width="10" height="10" fill="{colour}"/><text x="{key:.1}" dx="14" y="22">{name} ({answered})</text>
"#,
            end = dot.trim().split_once(',').map_or(String::new(), |(cx, cy)| format!(r#"<circle cx="{cx}" cy="{cy}" r="3" fill="{colour}"/>"#)),
        )
    });
    let step = [1, 2, 5]
        .into_iter()
        .flat_map(|digit| (0..9).map(move |power| digit * 10_usize.pow(power)))
        .filter(|step| step * 8 >= models)
        .min();
    let counts = (0..=models)
        .step_by(step.unwrap_or(models))
        .map(|count| (count as f64 / models as f64, count.to_string()));
    figure(
        ["models answered", "time for one model"],
        [counts.collect(), decades.ticks()],
        &curves.collect::<String>(),
    )
}

/// One dot for each model. Below the diagonal, `second` was faster.
pub fn scatter(first: &Series, second: &Series, models: &[&str]) -> String {
    let decades = Decades::covering([first, second]);
    let dots = first.seconds.iter().zip(&second.seconds).zip(models).filter(|((a, b), _)| a.or(**b).is_some()).map(|((&a, &b), model)| {
        let cx = x(decades.share(a));
        let cy = y(decades.share(b));
        let colour = COLOURS[usize::from(a.and(b).is_none())];
        format!("<circle cx=\"{cx:.1}\" cy=\"{cy:.1}\" r=\"3\" fill=\"{colour}\" opacity=\".6\"><title>{}</title></circle>\n", escaped(model))
    });
    let guide = format!(
        r##"<path d="M{LEFT} {BOTTOM}L{RIGHT} {TOP}" stroke="#888"/><text x="{LEFT}" y="22">Orange, on the edge: one of the two gave no answer</text>"##
    );
    figure(
        [&first.name, &second.name],
        [decades.ticks(), decades.ticks()],
        &(guide + &dots.collect::<String>()),
    )
}
