<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="top">
      <label>No cooling</label>
      <or><gate name="pumps"/><gate name="power"/><gate name="idle"/></or>
    </define-gate>
    <define-gate name="pumps">
      <atleast min="2"><event name="p1"/><event name="p2"/><event name="p3"/></atleast>
    </define-gate>
    <define-gate name="power">
      <and><basic-event name="grid"/><house-event name="diesel_out"/></and>
    </define-gate>
    <define-gate name="idle">
      <and><basic-event name="valve"/><house-event name="testing"/></and>
    </define-gate>
    <define-CCF-group name="pump_group" model="beta-factor">
      <members><basic-event name="p1"/><basic-event name="p2"/><basic-event name="p3"/></members>
      <distribution><float value="0.05"/></distribution>
      <factor level="3"><parameter name="beta"/></factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-parameter name="beta"><float value="0.2"/></define-parameter>
    <define-parameter name="lambda" unit="hours-1"><float value="2e-5"/></define-parameter>
    <define-basic-event name="grid">
      <exponential><parameter name="lambda"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="valve"><float value="0.3"/></define-basic-event>
    <define-house-event name="diesel_out"><constant value="true"/></define-house-event>
    <define-house-event name="testing"><constant value="false"/></define-house-event>
  </model-data>
</opsa-mef>
