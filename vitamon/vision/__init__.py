"""From frames to skin colour: finding, tracking and sampling a face or a fingertip."""
