# For `rig certify --details`. Every key is optional. Replace or remove each text:
# `rig certify` refuses to sign one that is left as it stands here.
title: Test report
laboratory: Laboratory name and address
location: Where the work took place
customer: Customer name and contact
item: What was tested
item_id: Part number and serial number
item_condition: Its condition on arrival
received: The date of its arrival
sampling: How the item and the people were chosen
environment: Temperature and humidity during the test
method: The laboratory's own procedure and its revision
external_results: Which results came from another provider
deviations:
  - Anything done otherwise than the method says
authorised_by: Name and role of the signatory
