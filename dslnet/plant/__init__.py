"""From a scenario's copper to the channel, noise and masks that its lines live with."""
