//! Reads HTML as a series of tags, attributes and texts. No tree is built.

use std::convert::Infallible;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Emitter, ForwardingEmitter, Span, Tokenizer};

/// Calls `handle` for each part of `html`, in order.
pub(super) fn for_each_event(html: &[u8], mut handle: impl FnMut(CallbackEvent<'_>)) {
    // The callback does all the work, so it gives the tokenizer no tokens to hand out.
    let on_event = |event: CallbackEvent<'_>, _: Span<()>| -> Option<Infallible> {
        handle(event);
        None
    };
    let mut emitter = CallbackEmitter::new(on_event);
    // This makes the tokenizer read the inside of `script` and its like as text, not as markup.
    emitter.naively_switch_states(true);
    for _token in Tokenizer::new_with_emitter(html, WithoutErrors(emitter)) {}
}

/// Faults in the markup change no text, and looking for them means a check of every byte.
struct WithoutErrors<E>(E);

impl<E: Emitter> ForwardingEmitter for WithoutErrors<E> {
    type Token = E::Token;

    #[inline]
    fn inner(&mut self) -> &mut impl Emitter<Token = Self::Token> {
        &mut self.0
    }

    #[inline]
    fn should_emit_errors(&mut self) -> bool {
        false
    }
}
