"""The likely causes of differences: common mistakes that, made on our side, give the other side."""
