"""What a transcript means: a sentence encoder, a catalogue of example sentences, and a site's services."""
