# For `rig certify --details`. Every key is optional; replace or remove each.
title: Test report
laboratory: Laboratory name and address
location: Where the work took place
customer: Customer name and contact
item: 77 GHz in-cabin radar, sample B
item_id: Part number and serial number
item_condition: New, undamaged
received: 2026-03-02
sampling: Supplied by the customer
environment: 22 °C, 45 % relative humidity
method: The laboratory's own procedure and its revision
external_results: None
deviations:
  - Anything done otherwise than the method says
authorised_by: Name and role of the signatory
