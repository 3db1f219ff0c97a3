format_version: 1
description: With weak brakes and little jerk, the vehicle still stops at its goal.
duration: 60
vehicle: golf_cart
parameters: {vehicle.max_deceleration: 0.3, vehicle.max_jerk: 0.3}
route: [[50, 0]]
