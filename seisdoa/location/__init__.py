"""From detections to events: phases, travel times, association and location."""
