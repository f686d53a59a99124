use std::time::Duration;

use leptos::prelude::*;

/// Marks the place of the time in the text of a countdown.
pub const TIME_PLACEHOLDER: &str = "{time}";
const TICK: Duration = Duration::from_millis(250);

/// Counts down `wait` seconds before it can be pressed. It is rendered ready, because without WASM
/// nothing would ever enable it; what bounds resending is the server's cap on codes.
#[island]
pub fn ResendButton(wait: u32, ready: String, waiting: String) -> impl IntoView {
    let left = RwSignal::new(0_u32);
    // Counted against the clock: a phone stops timers while the user is in the mail app.
    Effect::new(move || count_down(left, js_sys::Date::now() + f64::from(wait) * 1000.0));
    let label = move || match left.get() {
        0 => ready.clone(),
        seconds => {
            waiting.replace(TIME_PLACEHOLDER, &format!("{}:{:02}", seconds / 60, seconds % 60))
        }
    };
    view! {
        <button type="submit" class="link" disabled=move || left.get() != 0>{label}</button>
    }
}

fn count_down(left: RwSignal<u32>, deadline: f64) {
    let seconds = ((deadline - js_sys::Date::now()) / 1000.0).ceil() as u32;
    left.set(seconds);
    if seconds > 0 {
        set_timeout(move || count_down(left, deadline), TICK);
    }
}
