"""Arguments and messages. Heavy libraries load inside commands, so that help answers at once."""
