window.answer(false);
