"""What a run saves: certificate, checkpoint, log."""
